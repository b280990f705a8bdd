/** Whose a file is. A stay with no subject goes by its bed and number, so that two wearers never share a header. */
export function subjectLabel(stay: { patient?: string; stay: number; subject?: string | null }): string {
  return stay.subject ?? `${stay.patient ? `${stay.patient}-` : ''}stay-${stay.stay}`;
}
