# Section 5.2 of Zechmeister, Anglada-Escudé & Reiners (2014): 438 velocities of τ Cet in one night, about 12 GB.
# It ends in results/tau_ceti/compare/tau_Cet/summary.csv. It has not been run against the live archive.
out: results/tau_ceti
targets:
  - {name: tau Cet, aliases: [HD 10700], ra: 01:44:04.08, dec: -15:56:14.9, pmra: -1721.05, pmdec: 854.16}
archive: {start: 2004-10-02, end: 2004-10-02, fetch_drs: true}

calibration: {max_flats: 5}
noise: {read_noise_adu: 5, gain_adu_per_electron: 0.70, flat_noise: false}
extraction: {aperture: 10}
wavelength: {source: drs}

compare:
  published:
    spectra: 438
    rv_rms_fox: 1.50 # m/s
    rv_rms_drs: 1.49
