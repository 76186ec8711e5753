"""Work in chunks: on threads or a Dask cluster, kept on disk as it finishes."""
