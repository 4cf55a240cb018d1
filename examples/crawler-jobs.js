const ATTEMPTS = 3;

/** Gives the status and the links of a page. */
async function download(url, quota) {
  for (let attempt = 1; ; attempt++) {
    await quota.take();
    // A redirect would be a request outside the quota, so it counts as a link.
    const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(10_000) });
    const html = await response.text();
    if (response.status !== 429 || attempt === ATTEMPTS) {
      const links = Array.from(html.matchAll(/href="([^"#]+)/g), (match) => match[1]);
      return { status: response.status, links: links.concat(response.headers.get('location') ?? []) };
    }
    // Every thread pauses, not only this one.
    const seconds = Number(response.headers.get('retry-after') ?? 1);
    quota.pauseFor(seconds >= 0 && seconds <= 3600 ? seconds * 1000 : 1000);
  }
}

/** The first to ask for a page downloads it. Those who ask meanwhile, on any thread, get the same page or the same error. */
export function visit(url, quota, pages) {
  return pages.getOrLoad(url, () => download(url, quota));
}
