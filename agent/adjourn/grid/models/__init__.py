"""The optimal power flow of one area, in each formulation."""
