# The peers of benchmarks/run, and what the Python package needs.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - catboost
  - fastapi
  - httptools
  - lightgbm
  - onnxruntime=*=*cpu
  - pandas
  - polars
  - psutil
  - pyarrow
  - scikit-learn
  - uvicorn
  - uvloop
