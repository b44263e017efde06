"""The reproduction of the paper: its experiments, figures and claims. workflow/paper.smk runs them."""
