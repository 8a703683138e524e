"""pandapower's nets, as its `runopp` and `rundcopp` pose them."""
