name: dask
address: null # A scheduler; without one, a local cluster is started.
