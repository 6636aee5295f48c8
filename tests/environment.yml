# The conda-forge programs that tests and linters use. `./test` installs them in $DISTOPT_CONDA (by default artifacts/conda).
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  # Other implementations of the file formats and of S3
  - pyarrow
  - polars
  - python-duckdb
  - minio-server
  - onnxruntime
  # The Python package: what it needs, and what its tests and benchmark need
  - numpy
  - pandas
  - scipy
  - scikit-learn>=1.6
  - lightgbm
  - nbclient
  - ipykernel
  - pip
  - psutil
  - pytest
  # deploy/kubernetes/check
  - etcd
  - kubernetes-server
  # Linters are pinned, since a new release may add rules
  - ruff=0.16
  - mypy=1.20
  - pandas-stubs
