/** Throws for a file or folder that a later release wrote. */
export function refuseLaterVersion(path: string, version: unknown, known: number): void {
  if (typeof version === 'number' && version > known) {
    throw new Error(`${path} has format version ${version}, and this leadgate reads ${known}. Upgrade leadgate.`);
  }
}
