"""Reading and writing files safely, and the trajectory's own file formats."""
