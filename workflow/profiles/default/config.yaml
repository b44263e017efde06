cores: all
keep-going: true        # one bad graph must not stop the others
rerun-incomplete: true  # redo what a killed run left unfinished
scheduler: greedy       # the default solver takes longer to choose a job than a small job takes
