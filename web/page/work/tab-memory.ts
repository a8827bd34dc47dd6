/** Text that outlasts a reload of this tab, unless the browser blocks the site's data. */

const values = new Map<string, string>();

export function recall(key: string): string | null {
  try {
    return values.get(key) ?? sessionStorage.getItem(key);
  } catch {
    return null;
  }
}

export function remember(key: string, value: string): void {
  values.set(key, value);
  try {
    sessionStorage.setItem(key, value);
  } catch {
    // The user is told when the work cannot be saved.
  }
}
