project(
  'segue',
  'cpp',
  version: '0.1.0',
  license: 'Apache-2.0',
  meson_version: '>= 1.0',
  default_options: ['cpp_std=c++20', 'warning_level=2', 'optimization=2', 'debug=false'],
)

cpp = meson.get_compiler('cpp')
add_project_arguments(
  '-DASIO_NO_DEPRECATED',
  '-fdata-sections',
  '-ffunction-sections',
  '-Werror=switch',
  '-Wconversion',
  '-Wno-sign-conversion',
  '-Wold-style-cast',
  '-Wnon-virtual-dtor',
  '-Woverloaded-virtual',
  '-Wimplicit-fallthrough',
  language: 'cpp',
)

# Abseil's containers check themselves with assert(), which triples the comparisons in a B-tree.
if get_option('optimization') != '0'
  add_project_arguments('-DNDEBUG', language: 'cpp')
endif

# Every include is written from the top of the tree.
root = include_directories('.')

threads = dependency('threads')

# Each component adds its test program, as a name, its sources and what it links.
unit_tests = []

subdir('lib')
subdir('dataplane')
subdir('control')

# The programs stay side by side, here and when installed: that is how `segue` finds the others.
executable('segue-dataplane', 'dataplane/main.cpp', dependencies: engine, install: true)
executable(
  'segue-control',
  'control/api/metrics/endpoint.cpp',
  'control/api/metrics/scrape.cpp',
  'control/daemon/allocator.cpp',
  'control/daemon/main.cpp',
  dependencies: [
    control,
    json,
    dependency('jemalloc'),
    dependency('prometheus-cpp-pull'),
    dependency('prometheus-cpp-core'),
  ],
  install: true,
)
data = get_option('datadir') / 'segue'
executable(
  'segue',
  'control/cli/announce/announce.cpp',
  'control/cli/collect.cpp',
  'control/cli/common/instance.cpp',
  'control/cli/decode/decode.cpp',
  'control/cli/demo.cpp',
  'control/cli/doctor/doctor.cpp',
  'control/cli/doctor/preflight.cpp',
  'control/cli/main.cpp',
  'control/cli/packet_options.cpp',
  'control/cli/show/graphviz.cpp',
  'control/cli/show/show.cpp',
  'control/cli/show/show_config.cpp',
  'control/cli/show/top.cpp',
  'control/cli/state_options.cpp',
  'control/cli/supervisor/namespaces.cpp',
  'control/cli/supervisor/run.cpp',
  'control/cli/trace/capture.cpp',
  'control/cli/trace/explain.cpp',
  'control/cli/trace/trace_client.cpp',
  'control/reload/reloader.cpp',
  cpp_args: [
    '-DSEGUE_VERSION="@0@"'.format(meson.project_version()),
    '-DSEGUE_DATA_FROM_PROGRAMS="@0@"'.format('..' / data),
  ],
  dependencies: [decoder, dependency('CLI11'), dependency('libsystemd')],
  install: true,
)

install_data(
  'control/cli/completion.bash',
  rename: 'segue',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)

# The demo keeps the layout of this tree.
install_subdir('scripts/lab', install_dir: data / 'scripts', exclude_directories: '__pycache__')
subdir('docs')

# These are built only on request, as the targets `unit-tests` and `benchmarks`, and only where
# their libraries are installed.
subdir('tests')
subdir('perf')
