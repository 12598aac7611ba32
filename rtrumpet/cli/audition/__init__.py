"""The keys and the web page of `rtrumpet audition`."""
