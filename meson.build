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
  '-Wconversion',
  '-Wno-sign-conversion',
  '-Wold-style-cast',
  '-Wnon-virtual-dtor',
  '-Woverloaded-virtual',
  '-Wimplicit-fallthrough',
  language: 'cpp',
)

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
  'control/daemon/main.cpp',
  'control/metrics/endpoint.cpp',
  'control/metrics/scrape.cpp',
  dependencies: [control, json, dependency('prometheus-cpp-pull'), dependency('prometheus-cpp-core')],
  install: true,
)
data = get_option('datadir') / 'segue'
executable(
  'segue',
  'control/cli/announce.cpp',
  'control/cli/capture.cpp',
  'control/cli/checkup.cpp',
  'control/cli/collect.cpp',
  'control/cli/decode.cpp',
  'control/cli/demo.cpp',
  'control/cli/doctor.cpp',
  'control/cli/explain.cpp',
  'control/cli/graphviz.cpp',
  'control/cli/instance.cpp',
  'control/cli/main.cpp',
  'control/cli/namespaces.cpp',
  'control/cli/packet_options.cpp',
  'control/cli/reloader.cpp',
  'control/cli/run.cpp',
  'control/cli/show.cpp',
  'control/cli/show_config.cpp',
  'control/cli/state_options.cpp',
  'control/cli/top.cpp',
  'control/cli/visit.cpp',
  cpp_args: [
    '-DSEGUE_VERSION="@0@"'.format(meson.project_version()),
    '-DSEGUE_DATA_FROM_PROGRAMS="@0@"'.format('..' / data),
  ],
  dependencies: [explain, dependency('CLI11'), dependency('libsystemd')],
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
