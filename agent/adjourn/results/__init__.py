"""What agents leave or tell, gathered, checked and written out."""
