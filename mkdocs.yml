site_name: crrt
theme: {name: mkdocs, highlightjs: false}
exclude_docs: "*.py"
markdown_extensions: [pymdownx.superfences]
validation: {anchors: warn, omitted_files: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {docstring_style: numpy, show_root_heading: true, show_source: false, heading_level: 3, docstring_options: {warn_missing_types: false}}
nav:
  - Home: index.md
  - Test: [tutorial.md, your-data.md, trial.md, effects.md, many-tests.md, methods.md, defaults.md]
  - Study: [study.md, cluster.md, findings.md]
  - Develop: [extend.md, adjusting.md, performance.md, architecture.md]
  - Reference: [reference/api.md, reference/command.md, reference/config.md, reference/format.md]
