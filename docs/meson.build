install_subdir('examples', install_dir: data / 'docs')
install_subdir(
  meson.current_source_dir(),
  install_dir: get_option('datadir') / 'doc/segue',
  strip_directory: true,
  exclude_directories: 'man',
  exclude_files: 'meson.build',
)

scdoc = find_program('scdoc', required: false)
foreach page : scdoc.found() ? ['segue.1', 'libsegue.3', 'segue.toml.5'] : []
  custom_target(
    page,
    input: 'man' / page + '.scd',
    output: page,
    command: scdoc,
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach
