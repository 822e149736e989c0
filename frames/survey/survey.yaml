# yaml-language-server: $schema=../frames.schema.json
# A gimballed camera on a logged aircraft. The gimbal reports its angles from the aircraft's axes.
version: 1
frames:
  aircraft:
    kind: samples
    parent: ned
    file: flight.csv
    time: time
    representation: yaw-pitch-roll
    unit: deg
    max_gap: 2
  pan: {kind: joint, parent: aircraft, axis: [0, 0, 1], parameter: gimbal_yaw, unit: deg}
  tilt: {kind: joint, parent: pan, axis: [0, 1, 0], parameter: gimbal_pitch, unit: deg}
presets:
  # The same gimbal, for a table that holds its angles.
  gimbal: {reference: aircraft, body: frd, representation: yaw-pitch-roll, unit: deg}
