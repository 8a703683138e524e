"""Reading MATPOWER case files, as data only: nothing in a file is ever executed."""
