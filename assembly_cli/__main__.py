from assembly_cli.main import console

console()
