"""A scenario's stations and people as the planner's links, on the reported draws and on its own."""
