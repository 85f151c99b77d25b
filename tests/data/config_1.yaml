raw: null
out: results
targets:
- name: HD 1
  aliases: []
  ra: null
  dec: null
  epoch: 2000.0
  pmra: null
  pmdec: null
  parallax: 100.0
  radius: 120.0
samples: null
frame_list: null
exclude: []
drs: null
exports: []
instrument: null
archive:
  start: null
  end: null
  programmes: []
  frames: []
  fetch_drs: false
  cache: null
  username: null
  parallel_downloads: 3
  attempts: 4
  backoff_s: 2.0
  timeout_s: 120.0
  tap_url: http://127.0.0.1:9/
  download_url: http://127.0.0.1:9/
  login_url: http://127.0.0.1:9/
  vizier_url: http://127.0.0.1:9/
calibration:
  max_age_days: 3
  min_flats: 3
  max_flats: null
  bad_pixel_map: null
noise:
  flat_noise: true
  read_noise_adu: null
  gain_adu_per_electron: null
extraction:
  kappa_high: 5.0
  kappa_low: 8.0
  clip_floor: 0.05
  rescale_errors: none
  aperture: 10
  lamp_clip_floor: 0.5
  batch_size: 50
wavelength:
  source: thar
  line_list: null
velocity:
  skip_blue_orders: 10
  mask_tellurics: true
  telluric_mask: null
  continuum_degree: 3
  kappa: 4.0
  min_snr: 10.0
  max_mismatch: 0.08
  max_template_spectra: 100
compare:
  order: 92
  published: {}
