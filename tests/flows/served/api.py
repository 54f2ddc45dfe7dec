"""Asking a Prefect server what its UI would show."""

import httpx

from tests.processes import wait_for

DEPLOYMENT = "optimize-feed/nightly"
COLLECTION = "collect-delays/collect-delays"
NEVER = "0 0 29 2 *"
ENDED = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")


class Api(httpx.Client):
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}/api"
        super().__init__(base_url=self.url, timeout=120, headers={"connection": "close"})

    def send(self, request, **options):
        """The server answers 503 while another writer holds its database, and expects its clients to ask again."""

        def answer():
            response = httpx.Client.send(self, request, **options)
            return None if response.status_code == httpx.codes.SERVICE_UNAVAILABLE else response

        return wait_for(answer).raise_for_status()

    def is_up(self):
        try:
            return self.get("/health").is_success
        except httpx.HTTPError:
            return False

    def deployment(self, name=DEPLOYMENT):
        return self.get(f"/deployments/name/{name}").json()

    def start_run(self, name=DEPLOYMENT, **parameters):
        path = f"/deployments/{self.deployment(name)['id']}/create_flow_run"
        return self.post(path, json={"parameters": parameters}).json()["id"]

    def ended(self, run):
        """The run's last state, once it has one."""

        def state():
            state = self.get(f"/flow_runs/{run}").json()["state"]
            return state if state["type"] in ENDED else None

        return wait_for(state, every=0.5)

    def listed(self, kind, run):
        """A run's task_runs, logs or artifacts."""
        scope = {"logs": {"flow_run_id": {"any_": [run]}}} if kind == "logs" else {"flow_runs": {"id": {"any_": [run]}}}
        return self.post(f"/{kind}/filter", json=scope).json()

    def wait_for_tasks(self, run, *names):
        wait_for(lambda: set(names) <= {task["name"] for task in self.listed("task_runs", run)}, every=0.5)

    def add_secret(self, name, value):
        kind = self.get("/block_types/slug/secret").json()["id"]
        schema = self.post("/block_schemas/filter", json={"block_schemas": {"block_type_id": {"any_": [kind]}}}).json()
        block = {"name": name, "data": {"value": value}, "block_schema_id": schema[0]["id"], "block_type_id": kind}
        self.post("/block_documents/", json=block)
