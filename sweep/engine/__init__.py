"""Running a sweep: the plan, the driver loop and the work that workers do."""
