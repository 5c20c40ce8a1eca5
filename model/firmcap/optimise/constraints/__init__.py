"""The planner's maths in linopy, one file per family of constraints."""
