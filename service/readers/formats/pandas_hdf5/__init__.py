"""The HDF5 files of `DataFrame.to_hdf`, read without pandas or PyTables, which both unpickle."""
