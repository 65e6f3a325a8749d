name: dask
address: null # A scheduler; without one, a local cluster is started.
start_timeout_s: 3600 # How long to wait for the first worker,
lost_timeout_s: 30 # and for another once all are gone.
