# For rules that need plots and pages, and the velocities that the comparisons measure. The pins are those of constraints.txt.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - astropy==8.0.3
      - jinja2==3.1.6
      - matplotlib==3.11.2
      - ncompress==1.0.2
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - plotly==7.2.0
      - pydantic==2.14.4
      - pyerfa==2.0.1.5
      - pyyaml==6.0.5
      - scipy==1.17.1
