# @package _global_
trials: 20
vary:
  - {method: [ml, pso-alm], target.aim: 8 mm, sensor.fan: 20 deg}
  - {method: [ml, pso-alm], target.aim: [20 mm, 40 mm], sensor.fan: 40 deg, sensor.distance: "[175mm,240mm]"}
study:
  title: What the spread of the centres does to Gao's method
  about: >-
    The cylinder rig under nominal noise. The shaft lies within target.aim of the middle of the laser
    line. The wider aims need a wider fan, and also spread the distance over 65 mm in place of 30.
    pso-alm sees only the centres of the sections, so it learns the sensor's rotation from their
    spread. ml also uses the sections' shapes.
  figures:
    - {name: "pso-alm with centres over 16 mm, mm", column: translation_mm, statistic: rms, where: {method: pso-alm, target.aim: 8 mm}}
    - {name: "pso-alm over 40 mm", column: translation_mm, statistic: rms, where: {method: pso-alm, target.aim: 20 mm}}
    - {name: "pso-alm over 80 mm", column: translation_mm, statistic: rms, where: {method: pso-alm, target.aim: 40 mm}}
    - {name: "ml over 16 mm", column: translation_mm, statistic: rms, where: {method: ml, target.aim: 8 mm}}
    - {name: "ml over 40 mm", column: translation_mm, statistic: rms, where: {method: ml, target.aim: 20 mm}}
    - {name: "ml over 80 mm", column: translation_mm, statistic: rms, where: {method: ml, target.aim: 40 mm}}
  curves:
    - {title: Error of the sensor's position, x: target.aim, y: translation_mm, statistic: rms, by: method, bound: bound_mm, log: true}
