name: ray
address: http://127.0.0.1:8265
python: python
dry_run: false
