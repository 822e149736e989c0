# yaml-language-server: $schema=frames.schema.json
# Frames fixed to the Earth, a map grid, an older datum, and the Moon.
version: 1
frames:
  launch-site: {kind: tangent, parent: ecef, lat: 5.239, lon: -52.768}
  rail: {kind: tangent, parent: ecef, lat: 5.239, lon: -52.768, azimuth: 92}
  utm-22n: {kind: projected, crs: "EPSG:32622"}
  wgs72:
    kind: datum
    parent: ecef
    ellipsoid: {a: 6378135, inverse_flattening: 298.26}
    translation: [0, 0, 4.5]
    rotation: [0, 0, 0.554]
    unit: arcsec
    convention: pvr
    scale_ppm: 0.219
  wgs72-enu: {kind: geodetic, parent: wgs72}
  moon: {ellipsoid: {a: 1737400}}
  moon-ned: {kind: geodetic, parent: moon, axes: north-east-down}
presets:
  lander: {reference: moon-ned, body: frd, representation: yaw-pitch-roll, unit: deg}
  moon-fixed: {reference: moon, body: frd, representation: quaternion-wxyz}
