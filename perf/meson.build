google_benchmark = dependency('benchmark', required: false)
if not google_benchmark.found()
  subdir_done()
endif

workload = declare_dependency(
  dependencies: [control, engine],
  link_with: static_library(
    'segue-workload',
    'workload/prefixes.cpp',
    'workload/rules.cpp',
    'workload/updates.cpp',
    'workload/workload.cpp',
    dependencies: [control, engine],
    build_by_default: false,
  ),
)

tools = []
foreach name, sources : {
  'bench': ['suites/classifier.cpp', 'suites/control.cpp', 'suites/engine.cpp', 'suites/liveness.cpp'],
  'generator': ['generator/link.cpp', 'generator/main.cpp'],
  'workload': ['workload/main.cpp'],
}
  tools += executable(
    'segue-' + name,
    sources,
    dependencies: [workload, google_benchmark],
    build_by_default: false,
  )
endforeach
alias_target('benchmarks', tools)
