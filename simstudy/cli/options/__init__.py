"""Reading the commands' arguments."""
