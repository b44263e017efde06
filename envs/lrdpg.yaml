# For `--sdm conda`. Jobs load lrdpg itself from beside the Snakefile, so only its dependencies are here.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python =3.11
  - anndata >=0.11
  - defusedxml >=0.7.1
  - h5py >=3.11
  - networkx >=3.2
  - numba >=0.64
  - numpy >=2.4.5
  - openpyxl >=3.1
  - pandas >=2.3.3
  - pyarrow >=17
  - scikit-learn >=1.6
  - scipy >=1.15
  - threadpoolctl >=3.5
  - tqdm >=4.66
  - zstandard >=0.22
