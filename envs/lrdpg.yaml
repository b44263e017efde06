# For `--sdm conda`. Jobs load lrdpg itself from beside the Snakefile, so only its dependencies are here.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python =3.11
  - defusedxml >=0.7
  - networkx >=3.2
  - numba >=0.61
  - numpy >=2.0
  - openpyxl >=3.1
  - pyarrow >=17
  - scipy >=1.13
  - threadpoolctl >=3.5
  - tqdm >=4.66
  - zstandard >=0.22
