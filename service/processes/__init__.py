"""Worker processes, for work that may have to be stopped: heavy requests, jobs, and files that may be bombs."""
