"""The method `dc-lrdpg`: the degree-corrected model."""
