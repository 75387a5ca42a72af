workload = declare_dependency(
  dependencies: [control, engine],
  link_with: static_library(
    'segue-workload',
    'workload/updates.cpp',
    'workload/workload.cpp',
    dependencies: [control, engine],
  ),
)

executable('segue-workload', 'workload/main.cpp', dependencies: workload)
executable('segue-generator', 'generator/link.cpp', 'generator/main.cpp', dependencies: lib)
executable(
  'segue-bench',
  'suites/control.cpp',
  'suites/engine.cpp',
  dependencies: [workload, dependency('benchmark')],
)
