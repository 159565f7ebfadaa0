"""Running a sweep: what is to do, the plan, the driver, and the work that workers do."""
