usage:
  mandatory-flags:
    desc: Name a folder of frames (`raw`), or the stars to fetch (`targets`), in config/config.yaml.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
