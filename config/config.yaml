# foxspec's config. Every key is optional, and the values shown are the defaults.
# docs/config.md describes them all. Paths are relative to the folder that you run in.

# Where the frames come from: a folder ...
# raw: raw

# ... or the ESO archive, by the stars' names or coordinates.
# targets:
#   - Proxima Cen # a name alone is looked up in SIMBAD
#   - name: tau Cet
#     aliases: [HD 10700]
#     ra: 01:44:04.08
#     dec: -15:56:14.9
#     pmra: -1721.05 # mas/yr
#     pmdec: 854.16
#     parallax: 273.96 # mas; gives the secular acceleration
# samples: config/samples.csv # or a table with those columns

out: results
scratch_nights: # 3 works on three nights at a time, and drops fetched frames and master flats once used
exports: [] # any of e2ds, s1d, eprv, radvel, rdb

archive:
  start: # the first night, as YYYY-MM-DD
  end: # the last; leave it empty, and each run takes in the new nights
  programmes: []
  fetch_drs: false # also fetch ESO's own spectra, and compare with them
  cache: # shared between projects; ~/.cache/foxspec/archive if empty

calibration:
  max_age_days: 3 # how far to look when a night has no complete set
  min_flats: 3
  bad_pixel_map: # a FITS file laid out like a raw frame

noise:
  flat_noise: true # false is the paper's noiseless flat

extraction:
  aperture: 10 # pixels across an order
  kappa_high: 5 # rejects cosmic rays
  kappa_low: 8 # rejects cold pixels
  rescale_errors: none # or by the reduced χ of each `order` or `column`

wavelength:
  source: thar # or `drs`, as in the paper
  line_list: # the built-in thorium lines if empty; a file, or `vizier`

velocity:
  skip_blue_orders: 10
  telluric_mask: # the built-in list if empty
  ccf_mask: # G, K or M, to suit the star, if empty
  zero_points: [] # nights from which velocities get a new zero point
  apply_secular: false
