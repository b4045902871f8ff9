"""One pipeline over many files, on a process pool or a Dask cluster, resumable after any crash."""
