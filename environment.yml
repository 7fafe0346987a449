name: pdba
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9.13
  - filelock>=3.16
  - imagecodecs>=2024.9.22
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbconvert>=7.16.5
  - nbval>=0.11
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=11.0
  - psutil>=6.0
  - pyyaml>=6.0
  - scipy>=1.15
  - tabulate>=0.9
  - tifffile>=2024.9.20
  - tqdm>=4.66
  - voila>=0.5.8
  - pip
  - pip:
      - latex2mathml>=3.77
      - --editable .
