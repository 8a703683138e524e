"""The adversary of standing agents: real hosts and nodes, on a scripted numerical rule."""
