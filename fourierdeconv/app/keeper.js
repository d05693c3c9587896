// The browser's half of keeper.py: the store, the offer of what is in it, and the state of the connection.

const MOST_KEPT = 10;
const PIECE = 4e6;

const outcome = request => new Promise((resolve, reject) => {
  request.onsuccess = request.oncomplete = () => resolve(request.result);
  request.onerror = request.onabort = () => reject(request.error);
});

// Settings change often and data seldom, so they lie apart: "records" by id, "data" by [id, page].
class Store {
  async begin(mode) {
    this.opened ??= (async () => {
      const request = indexedDB.open("fourierdeconv", 1);
      request.onupgradeneeded = () => {
        request.result.createObjectStore("records", { keyPath: "id" });
        request.result.createObjectStore("data");
      };
      return outcome(request);
    })();
    const transaction = (await this.opened).transaction(["records", "data"], mode);
    return [transaction, transaction.objectStore("records"), transaction.objectStore("data")];
  }

  async list() {
    const [, records] = await this.begin("readonly");
    return (await outcome(records.getAll())).sort((a, b) => b.time - a.time);
  }

  async read(id) {
    const [, records, data] = await this.begin("readonly");
    const record = await outcome(records.get(id));
    return record && [record, await Promise.all(record.names.map(name => outcome(data.get([id, name]))))];
  }

  async write(record, blobs, changed) {
    const [transaction, records, data] = await this.begin("readwrite");
    const done = outcome(transaction);
    records.put(record);
    for (const name of record.names) {
      const key = [record.id, name];
      // Another tab may have deleted them.
      data.count(key).onsuccess = ({ target }) => {
        if (changed.includes(name) || !target.result) data.put(blobs[name], key);
      };
    }
    await done;
  }

  async remove(id) {
    const [transaction, records, data] = await this.begin("readwrite");
    records.delete(id);
    data.delete(IDBKeyRange.bound([id], [id, []]));
    await outcome(transaction);
  }
}

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

const button = (label, onclick, title = "") => element("button", label, { onclick, title });

function bar(el, kind, role) {
  const box = el.appendChild(element("div", "", { className: `fd-bar fd-${kind}`, role }));
  return (...parts) => box.replaceChildren(...parts);
}

function watchConnection(kernel, show, onReturn) {
  let hasEnded = false, wasAway = false;
  const update = () => {
    hasEnded ||= /restarting|dead/.test(kernel.status) || kernel.isDisposed;
    const isAway = hasEnded || kernel.connectionStatus !== "connected";
    document.body.classList.toggle("fd-away", isAway);
    if (isAway) {
      const cause = hasEnded ? "The program behind this page has stopped."
        : kernel.connectionStatus === "connecting" ? "The connection is lost. Trying again…"
        : "The connection is lost.";
      const cure = "Reload to get your analysis back. If the page does not come, start fourierdeconv again.";
      show(element("b", cause), element("span", cure), button("Reload", () => location.reload()));
    } else {
      show();
      if (wasAway) onReturn();
    }
    wasAway = isAway;
  };
  for (const signal of [kernel.statusChanged, kernel.connectionStatusChanged, kernel.disposed]) {
    signal.connect(update);
  }
  // Back may show the page as it was frozen, though leaving it has ended its kernel.
  addEventListener("pageshow", event => event.persisted && location.reload());
}

export default { render({ model, el }) {
  const store = new Store(), newVisit = () => Math.random().toString(36).slice(2);
  const [showLost, showUnkept, showOffer] = [["lost", "alert"], ["unkept", "alert"], ["offer", "status"]]
    .map(([kind, role]) => bar(el, kind, role));
  const blobs = new Map(), asked = new Map();
  let writing = Promise.resolve(), restored = null, visit = newVisit();

  const unkept = cause => showUnkept(
    element("span", `This analysis is not kept as you go. ${cause} Press Save analysis before you leave.`),
    button("Close", () => showUnkept()),
  );

  async function keep({ title, opened, manifest, names, new: changed }, buffers) {
    const id = `${visit} ${opened} ${title}`, kind = JSON.parse(manifest).dashboard;
    blobs.set(kind, { ...blobs.get(kind), ...Object.fromEntries(changed.map((name, i) => [name, new Blob([buffers[i]])])) });
    await store.write({ id, title, manifest, names, time: Date.now() }, blobs.get(kind), changed);
    showUnkept();
    // What was restored goes only now that its successor is safe.
    if (restored?.title === title) {
      await store.remove(restored.id);
      restored = null;
    }
    if (changed.length) for (const old of (await store.list()).slice(MOST_KEPT)) await store.remove(old.id);
  }

  const ask = (message, buffers) => new Promise((resolve, reject) => {
    const number = Math.random();
    asked.set(number, error => error ? reject(new Error(error)) : resolve());
    model.send({ ...message, ask: number }, undefined, buffers);
  });

  async function restore(id) {
    showOffer(element("span", "Restoring…"));
    try {
      const [record, files] = await store.read(id) ?? [];
      if (!record) throw new Error("Another tab has restored or deleted it.");
      for (const [i, name] of record.names.entries()) {
        for (let at = 0; at < files[i].size; at += PIECE) {
          await ask({ name, at }, [await files[i].slice(at, at + PIECE).arrayBuffer()]);
        }
      }
      visit = newVisit(); // the work that is in view keeps its own record
      await ask({ manifest: record.manifest });
      restored = record;
      showOffer();
    } catch (error) {
      await offer(`It could not be restored. ${error.message}`);
    }
  }

  async function offer(words = "Your earlier work was kept in this browser:") {
    const earlier = (await store.list()).filter(record => !record.id.startsWith(visit));
    if (!earlier.length) return showOffer();
    const choice = element("select", "", { ariaLabel: "Kept analyses" });
    const when = time => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    choice.append(...earlier.map(({ id, title, time }) => element("option", `${title}, ${when(time)}`, { value: id })));
    const remove = async () => {
      if (!confirm(`Delete ${choice.selectedOptions[0].text} for good?`)) return;
      await store.remove(choice.value);
      await offer();
    };
    showOffer(
      element("span", words),
      choice,
      Object.assign(button("Restore", () => restore(choice.value)), { className: "fd-main-action" }),
      button("Delete", remove, "Remove this analysis from the browser"),
      button("Not now", () => showOffer(), "It is offered again the next time"),
    );
  }

  const refused = () => unkept("The browser gives it no room.");
  model.on("msg:custom", (message, buffers) => {
    if (message.keep) writing = writing.then(() => keep(message.keep, buffers)).catch(refused);
    else if (message.unkept) unkept(message.unkept);
    else {
      asked.get(message.answer)?.(message.error);
      asked.delete(message.answer);
    }
  });
  const listen = () => model.send({ listening: true });
  listen();
  offer().catch(refused);
  const kernel = model.widget_manager?.kernel;
  if (kernel) watchConnection(kernel, showLost, listen);
} };
