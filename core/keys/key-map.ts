import { KeyTable } from "./key-table.ts";

const keyMaps = new WeakSet<object>();

/**
 * A `Map` whose keys compare by value. It is a real `Map` with four methods of its own, and not a subclass,
 * so that tests find it equal to `new Map([...])`.
 */
export function newKeyMap<K, V>(entries: Iterable<readonly [K, V]> = []): Map<K, V> {
  const map = new Map<K, V>();
  const table = new KeyTable();
  const known = (key: K): K => {
    if (typeof key === "string") return key;
    const index = table.find(key);
    return index < 0 ? key : (table.keys[index] as K);
  };
  const { get, has, set, delete: remove } = map;
  const methods: Pick<Map<K, V>, "get" | "has" | "set" | "delete"> = {
    get: (key) => get.call(map, known(key)),
    has: (key) => has.call(map, known(key)),
    delete: (key) => remove.call(map, known(key)),
    set: (key, value) =>
      set.call(map, typeof key === "string" ? key : (table.keys[table.add(key)] as K), value),
  };
  for (const [name, value] of Object.entries(methods)) {
    Object.defineProperty(map, name, { value, writable: true, configurable: true });
  }
  keyMaps.add(map);
  for (const [key, value] of entries) map.set(key, value);
  return map;
}

export function isKeyMap(value: object): boolean {
  return keyMaps.has(value);
}
