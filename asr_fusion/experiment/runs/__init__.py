"""Running a recipe or a sweep, and using the folder that it leaves."""
