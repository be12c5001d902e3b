"""Each way to get the server works on a Debian that has nothing else."""

import json
import re
import shlex
import shutil
import socket
import subprocess

from harness import ROOT, eventually
from roots import RootTest, base_root, compiler_cache, free_port, inside, run


class Installing(RootTest):
    def test_a_clone_runs_the_first_example(self):
        root, port = self.new_root(), free_port()
        run("git", "clone", "--bare", ROOT, self.folder / "themisdb.git")
        daemon = subprocess.Popen([run("git", "--exec-path").strip() + "/git-daemon",
                                   "--export-all", "--listen=127.0.0.1", f"--port={port}",
                                   f"--base-path={self.folder}"], stderr=subprocess.DEVNULL)
        self.addCleanup(daemon.wait)
        self.addCleanup(daemon.terminate)

        def is_listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        eventually(is_listening)
        run("git", "clone", f"git://127.0.0.1:{port}/themisdb.git", root / "themisdb")
        _, port = self.serve(inside(root, "sh", "-c", "cd /themisdb && exec scripts/run",
                                    THEMISDB_LISTEN="127.0.0.1:0"))
        self.assert_first_example_works(port)

    def test_the_package_runs_the_first_example_and_a_purge_keeps_the_data(self):
        root = self.new_root()
        package = max((ROOT / "build").glob("themisdb_*.deb"),
                      key=lambda file: file.stat().st_mtime)
        shutil.copy(package, root / "themisdb.deb")
        run(*inside(root, "apt-get", "update"))
        run(*inside(root, "apt-get", "install", "-y", "--no-install-recommends", "/themisdb.deb"))
        self.assertTrue(
            (root / "etc/systemd/system/multi-user.target.wants/themisdb.service").is_symlink())
        self.assertIn("Apache", (root / "usr/share/doc/themisdb/licences/rocksdb").read_text())
        self.assertIn("SYNOPSIS",
                      run("man", "--warnings", root / "usr/share/man/man1/themisdb.1.gz"))

        unit = dict(re.findall(r"^(\w+)=(.*)",
                               (root / "lib/systemd/system/themisdb.service").read_text(), re.M))
        server, port = self.serve(inside(
            root, "setpriv", f"--reuid={unit['User']}", f"--regid={unit['Group']}",
            "--clear-groups", "--no-new-privs", *shlex.split(unit["ExecStart"]),
            THEMISDB_LISTEN="127.0.0.1:0"))
        self.assert_first_example_works(port)
        server.terminate()
        self.assertEqual(server.wait(), 0)

        run(*inside(root, "apt-get", "purge", "-y", "themisdb"))
        self.assertFalse((root / "etc/themisdb").exists())
        self.assertTrue((root / "var/lib/themisdb/data/catalog").exists())

    def test_the_image_makes_a_token_and_keeps_a_document_on_its_volume(self):
        buildah = ["buildah", "--storage-driver", "vfs", "--root", self.folder / "images",
                   "--runroot", self.folder / "run"]
        run(*buildah, "from", "--name", "base", "scratch")
        run(*buildah, "add", "base", base_root(), "/")
        run(*buildah, "commit", "--rm", "base", "localhost/base")
        run(*buildah, "build", "--isolation", "chroot", "--format", "docker", "--pull-never",
            "--build-arg", "BASE=localhost/base", "--volume",
            f"{compiler_cache()}:/root/.cache/ccache", "--tag", "localhost/themisdb", ROOT)
        image = json.loads(run(*buildah, "inspect", "localhost/themisdb"))["Docker"]["config"]
        self.assertEqual((image["User"], list(image["Volumes"])),
                         ("8765:8765", ["/var/lib/themisdb"]))

        volume, port = self.folder / "volume", free_port()
        volume.mkdir()
        shutil.chown(volume, 8765, 8765)
        run(*buildah, "from", "--pull-never", "--name", "container", "localhost/themisdb")
        in_container = [*buildah, "run", "--isolation", "chroot", "--volume",
                        f"{volume}:/var/lib/themisdb", "--env",
                        f"THEMISDB_LISTEN=127.0.0.1:{port}", "container", "--"]
        health_check = [*in_container, *image["Healthcheck"]["Test"][1:]]
        self.assertRaises(AssertionError, run, *health_check)

        def start():
            """Gives a function that stops it. Buildah would not pass the signal on."""
            process, _ = self.serve([*in_container, "sh", "-c", 'echo $$ >pid && exec "$@"', "-",
                                     *image["Entrypoint"], *image["Cmd"]])

            def stop():
                if process.poll() is None:
                    run("sh", "-c", f"kill {int((volume / 'pid').read_text())}")
                    self.assertEqual(process.wait(), 0)

            self.addCleanup(stop)
            return stop

        stop = start()
        run(*health_check)
        token = (volume / "admin.token").read_text()
        self.assertNotIn(token, self.log.read_text())
        document = f"127.0.0.1:{port}/api/v1/collections/users/documents/alice"
        self.assertIn('"status":401', run("curl", "-s", document))
        self.assert_first_example_works(port, token)
        stop()
        start()
        self.assertIn("Alice", run("curl", "-s", "-H", f"Authorization: Bearer {token}", document))
