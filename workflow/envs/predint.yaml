# The libraries from conda-forge, for a cluster or any machine that uses conda. In a checkout:
#   conda env create --file workflow/envs/predint.yaml && conda activate predint && pip install .
# The bounds are those of pyproject.toml.
name: predint
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - charset-normalizer>=3.4
  - filelock>=3.24.3
  - flask>=3.0
  - jinja2>=3.1.2
  - matplotlib-base>=3.9
  - numpy>=2.0.2
  - pandas>=2.3.3
  - psutil>=6.0
  - pydantic>=2.11.7
  - pyreadstat>=1.3.3
  - python-calamine>=0.5.4
  - python-docx>=1.1
  - pyyaml>=6.0
  - rich>=13
  - scipy>=1.14
  - statsmodels>=0.14.4
  - threadpoolctl>=3.5
  - typer>=0.16
  - waitress>=3.0.1
  - xlrd>=2.0
  - xlsxwriter>=3.2
  - packaging>=24,<26  # as Snakemake asks; pip would otherwise replace conda's
  - pip
  - pip:
      - snakemake>=9.27,<10  # conda-forge does not have it
