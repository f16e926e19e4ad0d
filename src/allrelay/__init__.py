"""Write, run and prove railway relay circuits."""
